"""What surrounds a recording: menus, bars and the theme."""
