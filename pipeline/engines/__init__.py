"""The two ways to answer the questions that methods ask."""
