# Text that means something in LaTeX, Markdown, HTML or Jinja, and must stay text.
name: awkward
title: '100% of R&D_1 costs $5 \input{x} <script>alert(1)</script> {{ 7*7 }} #1 ~^ | Ōtaki β≥γ 模型'
source: 'https://example.org/a_very/long/address?with=query&and=more#fragment_0123456789_0123456789_0123456789_0123456789 \'
compartments: {S: '*not* [a link](x) `code`', I: 'a | b || c \\ {% if %} ]'}
parameters:
  beta: {value: 0.5, description: '<img src=x> $x$ -- "quoted"', latex: '\hat{\beta}^{h}'}
  γ: {value: 0.2, description: '1. café, Müller; \end{tabular} \end{document}'}
flows:
  - {from: S, to: I, rate: beta*S*I/(S + I), description: '- &amp; \verb|x|'}
  - I -> S: γ*I
initial: {S: 99, I: 1}
time: 50
scenarios:
  '1. a_b -- é': {parameters: {beta: 0.1}}
