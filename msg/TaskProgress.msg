# How far a task has come, in its own terms. A letter is some literals, with commas between them.

PartProgress[] parts
string[] since   # the letters that have held after the parts' words, each for any time
string off_plan  # the atoms that have gone against the plan at the end of those
