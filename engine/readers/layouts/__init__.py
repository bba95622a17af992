"""How spikes lie in a table or an array, whichever format holds it.

`table_kinds` chooses among `row_per_spike`, `row_per_train` and `column_per_cell`. `variables` finds the
spikes among named arrays, and `nested_arrays` reads them.
"""
