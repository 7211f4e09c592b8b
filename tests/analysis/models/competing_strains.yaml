compartments: [S, E_1, I_1, E_2, I_2, R]
parameters: {Lambda: 10, mu: 0.01, beta_1: 0.001, beta_2: 0.002, s_1: 0.2, s_2: 0.3, g_1: 0.1, g_2: 0.3, a: 0.01}
flows:
  - -> S: Lambda
  - S -> E_1: beta_1*S*I_1/(1+a*I_1)
  - S -> E_2: beta_2*S*I_2
  - E_1 -> I_1: s_1*E_1
  - E_2 -> I_2: s_2*E_2
  - I_1 -> R: g_1*I_1
  - I_2 -> R: g_2*I_2
  - S ->: mu*S
  - E_1 ->: mu*E_1
  - E_2 ->: mu*E_2
  - I_1 ->: mu*I_1
  - I_2 ->: mu*I_2
  - R ->: mu*R
initial: {S: 99, E_1: 0, I_1: 10, E_2: 0, I_2: 1, R: 0}
time: 100
