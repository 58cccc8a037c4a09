# The local and the global effect, the CNV, and the 11 evoked markers of the DoC-Forest (Engemann et al. 2018).
local_global:
  _target_: eegaware.features.local_global.LocalGlobal
  lsgs: LSGS  # the event code, or a list of them, of five like tones where that is the frequent series
  lsgd: LSGD  # five like tones where that is rare
  ldgs: LDGS  # a changed fifth tone where that is frequent
  ldgd: LDGD  # a changed fifth tone where that is rare
  marks: first  # the tone that an event marks: first or last
  reject: 100.0  # uV from an epoch's mean on any channel; it rises until half of the epochs stay; null: keep all
