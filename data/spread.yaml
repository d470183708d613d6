# Written by scripts/spread.py from 100 seeds, which move ties, k-means starts and the signs of
# a synthetic flow's singular vectors.
#
# gap: the mean |difference in rho| that 99.8 % of the pairs of seeds keep within.
# Each pair of numbers is the least and the greatest over the seeds.

anaheim:
  flowssl rb:
    gap: 0.023
    gap at the quoted points: 0.024
    rho at 0.1: [0.439, 0.547]
    rho at 0.4: [0.891, 0.953]
  flowssl rrqr:
    gap: 0.01
    gap at the quoted points: 0.011
    rho at 0.1: [0.128, 0.129]
    rho at 0.4: [0.881, 0.983]
  lead of rrqr: [-0.152, -0.123]
barcelona:
  flowssl rb:
    gap: 0.021
    gap at the quoted points: 0.023
    rho at 0.1: [0.507, 0.591]
    rho at 0.4: [0.858, 0.892]
  flowssl rrqr:
    gap: 0.009
    gap at the quoted points: 0.009
    rho at 0.1: [0.377, 0.385]
    rho at 0.4: [0.832, 0.839]
  lead of rrqr: [-0.055, -0.036]
winnipeg:
  flowssl rb:
    gap: 0.021
    gap at the quoted points: 0.022
    rho at 0.1: [0.619, 0.7]
    rho at 0.4: [0.879, 0.931]
  flowssl rrqr:
    gap: 0.021
    gap at the quoted points: 0.021
    rho at 0.1: [0.242, 0.243]
    rho at 0.4: [0.792, 0.918]
  lead of rrqr: [-0.142, -0.111]
chicago:
  flowssl rb:
    gap: 0.045
    gap at the quoted points: 0.039
    rho at 0.1: [0.686, 0.737]
    rho at 0.4: [0.683, 0.852]
  flowssl rrqr:
    gap: 0.085
    gap at the quoted points: 0.088
    rho at 0.1: [0.095, 0.096]
    rho at 0.4: [0.183, 0.184]
  lead of rrqr: [-0.39, -0.291]
minnesota:
  flowssl random:
    gap: 0.023
    gap at the quoted points: 0.023
    rho at 0.1: [0.562, 0.657]
    rho at 0.4: [0.935, 0.965]
  flowssl rb:
    gap: 0.025
    gap at the quoted points: 0.025
    rho at 0.1: [0.565, 0.652]
    rho at 0.4: [0.892, 0.955]
  flowssl rrqr:
    gap: 0.015
    gap at the quoted points: 0.014
    rho at 0.1: [0.629, 0.726]
    rho at 0.4: [0.977, 0.985]
  zerofill random:
    gap: 0.03
    gap at the quoted points: 0.031
    rho at 0.1: [0.286, 0.342]
    rho at 0.4: [0.59, 0.65]
  lead of rrqr: [0.018, 0.051]
powergrid:
  flowssl random:
    gap: 0.019
    gap at the quoted points: 0.019
    rho at 0.1: [0.471, 0.561]
    rho at 0.4: [0.875, 0.907]
  flowssl rb:
    gap: 0.02
    gap at the quoted points: 0.019
    rho at 0.1: [0.504, 0.573]
    rho at 0.4: [0.845, 0.886]
  flowssl rrqr:
    gap: 0.01
    gap at the quoted points: 0.009
    rho at 0.1: [0.588, 0.653]
    rho at 0.4: [0.979, 0.985]
  zerofill random:
    gap: 0.026
    gap at the quoted points: 0.025
    rho at 0.1: [0.292, 0.346]
    rho at 0.4: [0.608, 0.654]
  lead of rrqr: [0.052, 0.078]
balerma:
  flowssl random:
    gap: 0.047
    gap at the quoted points: 0.043
    rho at 0.1: [0.555, 0.798]
    rho at 0.4: [0.9, 0.948]
  flowssl rb:
    gap: 0.03
    gap at the quoted points: 0.025
    rho at 0.1: [0.741, 0.871]
    rho at 0.4: [0.936, 0.955]
  flowssl rrqr:
    gap: 0.051
    gap at the quoted points: 0.05
    rho at 0.1: [0.531, 0.84]
    rho at 0.4: [0.903, 0.946]
  zerofill random:
    gap: 0.077
    gap at the quoted points: 0.077
    rho at 0.1: [0.255, 0.394]
    rho at 0.4: [0.589, 0.709]
  lead of rrqr: [-0.063, 0.017]
internet:
  flowssl random:
    gap: 0.035
    gap at the quoted points: 0.034
    rho at 0.1: [0.334, 0.44]
    rho at 0.4: [0.707, 0.774]
  flowssl rb:
    gap: 0.046
    gap at the quoted points: 0.045
    rho at 0.1: [0.31, 0.637]
    rho at 0.4: [0.678, 0.858]
  flowssl rrqr:
    gap: 0.028
    gap at the quoted points: 0.028
    rho at 0.1: [0.384, 0.481]
    rho at 0.4: [0.811, 0.872]
  zerofill random:
    gap: 0.041
    gap at the quoted points: 0.041
    rho at 0.1: [0.274, 0.37]
    rho at 0.4: [0.597, 0.665]
  lead of rrqr: [-0.005, 0.063]
