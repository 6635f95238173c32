"""What can drive the flow: one module for each kind.

Each states its traits, so that other code need not ask which kind it is:

    is_gas      it presses on a charge, or draws it, until the liquid runs out
    is_vacuum   it acts behind the filter
    displaces   it moves a set volume each turn or stroke, and so may pulse
    runs_away   against a shut line its pressure rises until something bursts
    stalls      against a full filter its strokes come ever more slowly, and it comes to no harm
"""
