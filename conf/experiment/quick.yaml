# @package _global_
experiment_name: quick
scenarios: 10
certify: 3
