# A planar system whose boundary is a heteroclinic cycle, filled with periodic orbits.
compartments: [x, y, z]
parameters: {a: 1, b: 2, c: 3}
flows:
  - x -> y: a*x*y
  - y -> z: b*y*z
  - z -> x: c*z*x
initial: {x: 1, y: 2, z: 3}
time: 20
