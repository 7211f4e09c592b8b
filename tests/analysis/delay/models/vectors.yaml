title: Hosts and vectors, each with an incubation period
compartments: [H, V]
infected: [H, V]
parameters: {a: 0.5, b: 0.3, r: 0.05, m: 0.2, tau_h: 10, tau_v: 8}
equations:
  H: a*V(t - tau_h)*(1 - H) - r*H
  V: b*H(t - tau_v)*(1 - V) - m*V
initial: {H: 0.01, V: 0}
time: 300
