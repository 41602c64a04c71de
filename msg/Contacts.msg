# The simulator's contacts. Latched on /simulator/contacts, at the start and after each new one.

uint32 count      # since the simulator started
Contact[] latest  # at most 20, oldest first
