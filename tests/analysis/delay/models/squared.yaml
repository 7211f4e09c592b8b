title: One delay in both directions of a loop, so that the exponential is squared
compartments: [x, y]
parameters: {r: 1, a: 0.5, b: 1, c: 2, d: 0.5, tau: 0.3}
equations:
  x: x*(r - a*x - b*y(t - tau))
  y: y*(-d + c*x(t - tau))
initial: {x: 0.3, y: 0.5}
time: 120
