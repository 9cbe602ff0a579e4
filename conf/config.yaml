# docs/settings.md lists every setting. Types and other defaults are in pipeline/config/.
defaults:
  - schema
  - _self_
  - experiment: quick
  - network: synthetic

scenarios: 10
certify: 1
magnitudes: [6, 7, 8, 9]
seed: 0
methods: [td_indp, infoshare, inrg_br, inrg_bi]
