"""Between the procedures and the back ends: no statistics, and no knowledge of how tasks travel.

`driver` feeds a procedure's requests to the `scheduler`, which cuts their `work` into `tasks`.
Every batch has a fixed place in the answer, so the order in which tasks finish changes nothing.
"""
