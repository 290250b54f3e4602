"""From audio to stems.

`splitter.py` joins the stages. A source model (`model.py`) says how loud each stem is in each bin:
`speech/` and `voices/` do that with `networks/`, and `fshmm/` without. `wiener/` makes the stems.
"""
