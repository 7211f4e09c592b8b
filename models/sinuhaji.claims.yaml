# Statements of the paper that sirs_media_delay.yaml cites, as printed. Run: epiderive verify sinuhaji.claims.yaml
model: sirs_media_delay.yaml
let: {R_0: b*beta_1/(d*(d + mu + delta))}
claims:
  - {label: equation 7, R0: R_0}
  - {label: R0 in example 1, scenario: disease_free, R0: "0.6896"}
  - {label: R0 in example 2, scenario: default, R0: "6.8965"}
  - {label: disease-free point, equilibrium: {S: b/d, I: 0, R: 0}}
  - {label: theorem 1, at: {I: 0}, stable_iff: R_0 < 1}
  - {label: endemic point in example 2, scenario: default, equilibrium: {S: "345.7518", I: "82.9156", R: "96.9643"}}
  - {label: critical delay in example 2, scenario: default, at: {I: positive}, critical_delay: "61.8649"}
  # The scenario `switching` and this claim are not from the paper.
  - {label: critical delay when switching, scenario: switching, at: {I: positive}, critical_delay: "20.4698"}
