# A shared Tiled server for `photobench publish`. Start it with: tiled serve config tiled.yml
# It reads three variables. The two PostgreSQL databases must exist.
authentication:
  single_user_api_key: ${TILED_API_KEY}
trees:
  - path: /
    tree: catalog
    args:
      uri: ${TILED_POSTGRES}/catalog
      init_if_not_exists: true
      writable_storage:
        - ${TILED_FILES}
        - ${TILED_POSTGRES}/tables
media_types:
  BlueskyRun:
    application/json-seq: bluesky_tiled_plugins.exporters:json_seq_exporter
