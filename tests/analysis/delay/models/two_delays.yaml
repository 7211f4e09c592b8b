title: Predator and prey, each with its own delay
compartments: [x, y]
parameters: {r: 1, a: 1, b: 1, c: 2, d: 0.5, e: 1, tau_1: 0.5, tau_2: 0.4}
equations:
  x: x*(r - a*x(t - tau_1) - b*y)
  y: y*(-d + c*x(t - tau_2) - e*y)
initial: {x: 0.3, y: 0.3}
time: 80
