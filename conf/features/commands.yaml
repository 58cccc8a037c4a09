# Whether a patient follows commands to move and to rest, in the recordings whose task is commands.
commands:
  _target_: eegaware.features.commands.Commands
  move: move  # an event code, such as T1, or a list of them
  rest: rest
  duration: null  # seconds from the event to the command's end; null: its annotation's, or else until the next command
  instruction: null  # seconds after the event that are left out, while the words last; null: 30% of a command, from 1 to 4
