"""Networks and damage, from files, downloads and generators."""
