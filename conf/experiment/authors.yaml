# @package _global_
# The conventions of the experiment behind the paper's figures. See docs/reproduction.md.
experiment_name: authors
scenarios: 1000
certify: 0
horizon: 50
methods: [td_indp, infoshare, inrg_br, inrg_bi, indp_greedy]
network:
  cascade: false
td_indp:
  window: 2
infoshare:
  window: 4
  rounds: 5
  keep: false
inrg:
  ties: any
  supplier_first: true
