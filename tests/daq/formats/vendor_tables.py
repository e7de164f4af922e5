"""Made-up peak tables, laid out as ChemStation and LabSolutions export them."""

RULE = "=" * 69
AREA_PERCENT = f"""Data File D:\\GC\\RUN12.D
{RULE}
                         Area Percent Report
{RULE}

Signal 1: FID1 A, Front Signal

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]   [pA*s]      [pA]         %
----|-------|----|-------|----------|----------|--------|
   1   1.500 BB S  0.0410 2.50000e4 9000.00000 17.20000

GC 3/4/2025 9:15:00 AM                                   Page 1 of 2
Data File D:\\GC\\RUN12.D

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]   [pA*s]      [pA]         %
----|-------|----|-------|----------|----------|--------|
   2  12.250 VV    0.0520 120000.50000 30000.25000 82.80000

Totals :                  1.45000e5  3.90002e4

Signal 2: TCD2 B,

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]  [25 uV*s]   [25 uV]       %
----|-------|----|-------|----------|----------|--------|
   1   3.000 BB    0.0700   77.00000   15.00000 1.000e2

Totals :                    77.00000   15.00000

{RULE}
                          *** End of Report ***
"""
EXTERNAL_STANDARD = f"""Signal 1: DAD1 A, Sig=210,4 Ref=off

RetTime  Type     Area     Amt/Area    Amount   Grp   Name
 [min]          [mAU*s]               [ng/ul]
-------|------|----------|----------|----------|--|------------------
  2.000 BB      400.00000 1.00000e-2    4.00000    ethyl acetate
  3.100              -         -          -        1,2-diol
  4.500 MM T     50.00000 2.00000e-2    1.00000    2,2,4-trimethylpen
                                                   tane
Totals :                                5.00000

1 Warnings or Errors :
{RULE}
                          *** End of Report ***
"""
LABSOLUTIONS = """[Header]
Application Name\tLabSolutions

[Chromatogram (Ch1)]
Interval(msec)\t40
R.Time (min)\tIntensity
0.00067\t12
0.00133\t14

[Peak Table(Ch1)]
# of Peaks\t0

[Peak Table(Ch2)]
# of Peaks\t2
Peak#\tR.Time\tI.Time\tF.Time\tArea\tHeight\tA/H\tConc.\tMark\tID#\tName\tArea%
1\t1.500\t1.400\t1.700\t250\t50\t5.0\t0.000\t   \t\t\t20
2\t12.250\t12.100\t12.600\t1000\t200\t5.0\t0.000\t V \t1\ttoluene\t80

[Peak Table(Ch3)]
# of Peaks\t1
Peak#\tR.Time\tI.Time\tF.Time\tArea\tHeight\tA/H\tConc.\tMark\tID#\tName\tArea%
1\t3.000\t2.900\t3.200\t77\t11\t7.0\t0.000\t   \t\t\t100

[Compound Results(Ch2)]
# of IDs\t1
ID#\tName\tR.Time\tArea
1\ttoluene\t12.250\t1000
"""
