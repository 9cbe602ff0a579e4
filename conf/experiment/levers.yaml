# @package _global_
experiment_name: levers
scenarios: 200
certify: 10
methods:
  - td_indp
  - infoshare
  - inrg_br
  - inrg_bi
  - cooperative
  - indp_greedy
  - incentive
  - infoshare_turns
  - infoshare_cheapest
  - infoshare_pessimistic
  - extra_crew
  - inrg_judgment
  - inrg_bayes
  - crew_market
  - inrg_nash
