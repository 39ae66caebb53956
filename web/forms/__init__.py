"""The forms for everyday settings. They edit a `SettingsDraft`, and change only what the user has changed."""
