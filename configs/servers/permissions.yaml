# bluesky-queueserver: everyone who can reach it may use all plans and devices, but call no function.
user_groups:
  root: &all
    allowed_plans: [null]
    allowed_devices: [null]
  primary: *all
