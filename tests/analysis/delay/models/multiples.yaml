title: A delay and its double
compartments: [N]
parameters: {r: 1, tau: 0.5}
equations:
  N: r*N*(1 - N(t - tau)/2 - N(t - 2*tau)/2)
initial: {N: 0.5}
time: 60
