- id: rtlola-dp-check
  name: rtlola-dp transform --check
  description: Fails if a private monitor is stale. Give IN, -o OUT and the planning options as args.
  entry: rtlola-dp transform --check
  language: python
  files: \.lola$
  pass_filenames: false
