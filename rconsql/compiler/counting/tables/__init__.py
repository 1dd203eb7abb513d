"""Counting for thousands of rules: the rules are rows of constant tables, and share their tests.

`Response(a, b)` is violated at the events of a where no b follows. "No b follows" is counted once
for each activity, and serves every a. The SQL thus grows with the distinct tests, not the rules.

    numbering    each subject's formulas get numbers
    terms        a formula is split by activity into terms, such as (a, no b follows)
    batches      the tests of all terms are labelled
    formulas     each test is counted for each activity, and a formula is the total of its terms
    subjects     a subject's counts follow from those of its formulas
"""
