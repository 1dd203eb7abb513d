"""What tests share: the naive evaluator, examples, marks and the engines' fixtures."""
