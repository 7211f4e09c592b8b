# Statements of the paper that sveis_newborn.yaml cites, as printed. Run: epiderive verify soleh_et_al.claims.yaml
model: sveis_newborn.yaml
let:
  S_0: Lambda*theta/((theta + mu + omega)*mu)
  R_0: sigma*beta*S_0/((mu + xi + sigma)*(mu + gamma))
  slope: (beta*S - a*beta*S*I^2)/(1 + a*I^2)^2
  trace: 2*mu + xi + theta + gamma
  gap: sqrt(trace^2 - 4*((mu + xi + sigma)*(mu + gamma) - sigma*beta*S_0))
claims:
  - {label: disease-free point, equilibrium: {S: S_0, V: (mu + omega)*Lambda/((theta + mu + omega)*mu), E: 0, I: 0}}
  - label: equation 1.9
    jacobian:
      - [-(mu + omega) - beta*I/(1 + a*I^2), theta, 0, (1 - q)*gamma - slope]
      - [omega, -(mu + theta), xi, q*gamma]
      - [beta*I/(1 + a*I^2), 0, -(mu + xi + sigma), slope]
      - [0, 0, sigma, -(mu + gamma)]
  - {label: equations 1.20 to 1.23, at: {I: 0}, eigenvalues: [-mu, -(mu + omega + theta), (-trace + gap)/2, (-trace - gap)/2]}
  - {label: theorem 1, at: {I: 0}, stable_if: R_0 < 1}
  - {label: endemic point exists, at: {I: positive}, exists_if: R_0 > 1}
  - {label: endemic point is stable, at: {I: positive}, stable_if: True}
