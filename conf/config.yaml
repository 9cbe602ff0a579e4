# docs/settings.md lists every setting. Their types and other defaults are in pipeline/settings.py.
defaults:
  - schema
  - _self_
  - experiment: quick
  - network: synthetic

magnitudes: [6, 7, 8, 9]
seed: 0
methods: [td_indp, infoshare, inrg_br, inrg_bi]
