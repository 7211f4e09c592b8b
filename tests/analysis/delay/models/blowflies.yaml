title: Births that mature after a delay, if they survive it
compartments: [N]
parameters: {p: 30, a: 0.01, d: 1, m: 0.2, tau: 2}
equations:
  N: p*exp(-m*tau)*N(t - tau)*exp(-a*N(t - tau)) - d*N
initial: {N: 100}
time: 60
