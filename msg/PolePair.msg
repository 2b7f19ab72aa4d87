# Two poles that stand about the wanted distance apart.
uint32 first      # index into the obstacles beside it
uint32 second
float64 distance  # between their centres
bool confirmed    # within 20% of the wanted distance; otherwise only possible, within 40%
