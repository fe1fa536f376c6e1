"""Projects and their builds. `build.build_project` is the way in."""
