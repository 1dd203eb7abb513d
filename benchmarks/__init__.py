"""Times rconsql. docs/performance.md holds the current figures."""
