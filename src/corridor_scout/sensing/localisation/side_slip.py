"""How far the base slides sideways as it turns."""


class SideSlip:
    """In metres for each radian."""
