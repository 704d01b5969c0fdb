"""Which rows of a bill's tables count, and the lines that are left of its bom.

`rows` leaves out notes and totals, `filters` what is inactive, out of date or not wanted, and
`choices` all but one version or alternative. `lines` runs these over a bom, with `levels` for an
indented list and `repeats` for a bill that comes twice. This folder may use `bills.detection`,
`bills.headers`, `bills.mapping`, `tables` and `sheets`.
"""
