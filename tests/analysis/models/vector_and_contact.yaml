title: Hosts and vectors, with sexual transmission
compartments: [S_h, E_h, I_h, R_h, S_v, E_v, I_v]
parameters: {L_h: 10, L_v: 500, mu_h: 0.001, mu_v: 0.07, b: 0.5, p_h: 0.4, p_v: 0.5, beta_s: 0.05, nu_h: 0.2, nu_v: 0.1, gamma: 0.14}
definitions: {N_h: S_h+E_h+I_h+R_h}
flows:
  - -> S_h: L_h
  - S_h -> E_h: (b*p_h*I_v + beta_s*I_h)*S_h/N_h
  - E_h -> I_h: nu_h*E_h
  - I_h -> R_h: gamma*I_h
  - S_h ->: mu_h*S_h
  - E_h ->: mu_h*E_h
  - I_h ->: mu_h*I_h
  - R_h ->: mu_h*R_h
  - -> S_v: L_v
  - S_v -> E_v: b*p_v*S_v*I_h/N_h
  - E_v -> I_v: nu_v*E_v
  - S_v ->: mu_v*S_v
  - E_v ->: mu_v*E_v
  - I_v ->: mu_v*I_v
initial: {S_h: 9990, E_h: 0, I_h: 10, R_h: 0, S_v: 7000, E_v: 0, I_v: 0}
time: 500
