compartments: [T, L, A, V]
parameters: {s: 10, r: 0.03, Tm: 1500, mu: 0.02, k: 0.000024, k2: 0.003, mb: 0.24, mv: 2.4, n: 1400}
equations:
  T: s - mu*T + r*T*(1-(T+L+A)/Tm) - k*V*T
  L: k*V*T - mu*L - k2*L
  A: k2*L - mb*A
  V: n*mb*A - k*V*T - mv*V
initial: {T: 1000, L: 0, A: 0, V: 0.001}
time: 100
