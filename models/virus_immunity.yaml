name: virus_immunity
title: Virus dynamics with a cytotoxic immune response
source: A model of the family of Nowak and Bangham 1996, not a reproduction of that article
compartments:
  x: Uninfected cells
  y: Infected cells
  v: Free virus
  z: Immune cells
infected: [y, v]
parameters:
  lambda: {value: 10, description: supply of cells}
  d: {value: 0.1, description: death rate of uninfected cells}
  beta: {value: 0.002, description: infection coefficient}
  a: {value: 0.5, description: death rate of infected cells}
  k: {value: 20, description: rate of virus production}
  u: {value: 3, description: clearance rate of virus}
  p: {value: 1, description: coefficient of killing by immune cells}
  c: {value: 0.05, description: immune responsiveness}
  b: {value: 0.3, description: death rate of immune cells}
flows:
  - -> x: lambda
  - x -> y: beta*x*v
  - x ->: d*x
  - y ->: a*y + p*y*z
  - -> v: k*y
  - v ->: u*v
  - -> z: c*y*z
  - z ->: b*z
initial: {x: 100, y: 0, v: 1, z: 0.1}
time: 300
