# pre-commit leaves deleted files out of a hook's list, so both hooks always run.
- id: rtlola-dp-check
  name: rtlola-dp transform --check
  description: Fails if a private monitor is stale or missing. Give IN, -o OUT and the planning options as args.
  entry: rtlola-dp transform --check
  language: python
  always_run: true
  pass_filenames: false
- id: rtlola-dp-verify
  name: rtlola-dp verify
  description: Fails if a private monitor is missing or cannot be proved. Give FILE and --epsilon E as args.
  entry: rtlola-dp verify
  language: python
  always_run: true
  pass_filenames: false
