"""The statistics: arrays in, results out, no input or output.

"The paper" is Chae, Nwankwo, Qin and Zhou, "Optimal Sequential Annotations for Off-Policy Evaluation". Numbered
equations, theorems, propositions and algorithms refer to it.

A constant that is called a judgement or a convention was not derived, and no measurement of it alone is on record. Its
note says what it trades off. The benchmarks test all of them together.
"""
