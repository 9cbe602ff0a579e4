# @package _global_
experiment_name: paper
scenarios: 1000
certify: 20
