"""Calls of `metrospan calc` whose JSON belongs to the surface. Between them they fill every part of each answer."""

TABLES = {
    "counts.csv": "time,trials,passes\n100,80,78\n200,80,73\n300,80,64\n400,80,55\n500,80,41\n600,80,30\n",
    "failures.csv": "time,trials,failures\n100,80,2\n200,80,7\n300,80,16\n",
    "spans.csv": "time,result\n100,pass\n200,pass\n300,fail\n",
    "aged.csv": "time,start_age,trials,passes\n100,0,80,78\n200,0,80,73\n200,200,80,60\n400,0,80,55\n300,300,80,39\n",
    "errors.csv": "serial,error\nA,0.1\nA,0.3\nA,0.2\nB,0.2\nB,0.5\nB,0.3\nC,0.1\nC,0.2\nC,0.4\n",
    "drift.csv": "serial,time,error\n"
    + "".join(
        f"{serial},{time},{round(slope * time + noise, 3)}\n"
        for serial, slope in (("A", 0.09), ("B", 0.1), ("C", 0.12), ("D", 0.11))
        for time in range(0, 10, 2)
        for noise in (-0.05, 0.01, 0.04)
    ),
    "lives.csv": "time,failed\n100,1\n200,2\n300,3\n400,2\n",
    "states.csv": "time,state,count\n100,failed,1\n200,failed,1\n310,failed,2\n490,failed,2\n580,withdrawn,19\n",
    "withdrawn.csv": "time,failed,withdrawn\n100,1,0\n200,1,1\n310,2,0\n490,2,18\n",
    "kelvins.csv": "kelvins,life\n350,1000\n375,330\n400,110\n",
    "celsius.csv": "celsius,life\n80,1000\n100,330\n120,110\n",
    "budget.csv": "source,bound,distribution,divisor,sensitivity\nscale,0.1,uniform,,1\nstandard,0.2,,2,0.5\n",
}
CALLS = [
    "borrowed --interval 365 --from-target 0.9 --target 0.95",
    "ladder --months 12 --passes 96 --trials 100",
    "a1 --interval 365 --results 1,1,0",
    "a2 --interval 45 --results 0,1,1",
    "a3 --interval 365 --passes 42 --trials 50 --earlier 183",
    "s1 failures.csv",
    "s1 spans.csv",
    "s2 counts.csv",
    "s3 aged.csv",
    "margin --errors 0.1,0.2,0.25,0.3,0.4 --limit 2",
    "norms --errors 0.1,0.2,0.25,0.3,0.4 --limit 2 --interval 12",
    "forecast --as-found 0.9,1,1.1 --previous 0,0.1,0.2 --as-left 0,0.1,0.2 --limit 2 --interval 12",
    "pooling errors.csv --limit 2",
    "trend drift.csv --limit 1",
    "life-table lives.csv --units 20",
    "reliable-life --mean-life 1000 --time 100",
    "life-test lives.csv --units 20",
    "arrhenius kelvins.csv --use-kelvins 330",
    "arrhenius celsius.csv --use-celsius 60",
    "cheapest --mean-life 1000 --verification-cost 50 --out-of-tolerance-cost 2",
    "usage --mean-life-hours 5000 --hours-per-month 50",
    "yearly-change --changes 0.1,0.2,0.1,0.3,0.2,0.1 --limit 1 --target 0.8",
    "system series --reliabilities 0.9,0.95",
    "system parallel --mean-lives 1000,2000",
    "sample --values 1,1.1,1.2,1.3,1.4,1.5,9",
    "readings-needed --variation 0.1 --relative-error 0.1",
    "budget budget.csv",
    "overall-probability --probability 0.95",
    "complete-life --lives 100,180,250,310,400,520",
    "reject-rate --time 2 --rejected 0.52 --trials 1468 --assigned 1",
    "censored-life states.csv --target 0.8",
    "censored-life withdrawn.csv --target 0.8",
]
