"""Times whole rconsql processes. docs/performance.md holds the current figures."""
