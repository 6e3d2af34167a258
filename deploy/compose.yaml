# wetwell on one Docker host. docs/deploy.md is the manual, and env.example lists the settings.
name: wetwell

x-daemon: &daemon
  restart: unless-stopped
  stop_grace_period: 1m
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}
  depends_on:
    setup: {condition: service_completed_successfully}

x-wetwell: &wetwell
  <<: *daemon
  image: wetwell:local
  pull_policy: never # `setup` builds it
  read_only: true
  tmpfs: [/tmp]
  networks: [default, store]
  volumes:
    - wetwell-secrets:/secrets:ro
    - ${STATIONS:-./stations}:/stations:ro,z
    - ./notify:/notify:ro,z
  depends_on:
    db: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - >-
        import http.client, sys;
        c = http.client.HTTPConnection("127.0.0.1:8000"); c.request("GET", "/healthz");
        sys.exit(c.getresponse().status != 200)
    interval: 15s
    timeout: 15s
    start_period: 2m

x-store: &store
  WETWELL_DB: postgresql://wetwell@db:5432/wetwell
  PGPASSFILE: /secrets/pgpass

x-serve: &serve
  <<: *store
  WETWELL_STATIONS: /stations
  WETWELL_HOST: 0.0.0.0
  WETWELL_PORT: "8000"
  WETWELL_PUBLIC_URL: ${PUBLIC_URL:-http://localhost:8000}
  WETWELL_SIMULATED: ${SIMULATED:-false}
  WETWELL_NOTIFY: ${NOTIFY:-}
  WETWELL_TOKEN_VIEWER_GRAFANA_FILE: /secrets/grafana-token

services:
  # Runs before each start, and makes whichever secrets are missing. It is root so that it can give each to its reader.
  setup:
    image: wetwell:local
    pull_policy: never
    build: {context: .., dockerfile: deploy/Dockerfile}
    command:
      - secrets
      - make
      - --owner=db=70
      - --owner=broker=1883
      - --owner=wetwell=10001
      - --owner=demo=10001
      - --owner=grafana=472
      - --owner=proxy=10002
    environment:
      WETWELL_SECRETS: /secrets
      WETWELL_STATIONS: /stations
      WETWELL_SIMULATED: ${SIMULATED:-false}
    user: "0:0"
    restart: "no"
    network_mode: none
    cap_drop: [ALL]
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    volumes:
      - db-secrets:/secrets/db
      - broker-secrets:/secrets/broker
      - wetwell-secrets:/secrets/wetwell
      - demo-secrets:/secrets/demo
      - grafana-secrets:/secrets/grafana
      - proxy-secrets:/secrets/proxy
      - ${STATIONS:-./stations}:/stations:ro,z

  db:
    <<: *daemon
    # The Community edition, which compresses. env.example says how to keep to the Apache edition.
    image: timescale/timescaledb:2.29.2-pg17${TIMESCALE_TAG_SUFFIX:-}
    command:
      - postgres
      # A volume that the Apache edition made may name that licence in its own settings.
      - -c
      - timescaledb.license=${TIMESCALE_LICENSE:-timescale}
      # A backup locks every chunk, and a large fleet has one for each day.
      - -c
      - max_locks_per_transaction=512
      # The image's tuner allows a small host fewer connections than three wetwell processes may open.
      - -c
      - max_connections=100
      # After each checkpoint, a whole index page for every signal goes into the write-ahead log.
      - -c
      - checkpoint_timeout=30min
      - -c
      - max_wal_size=8GB
      - -c
      - wal_compression=zstd
    environment:
      POSTGRES_PASSWORD_FILE: /secrets/postgres-password
      TIMESCALEDB_TELEMETRY: "off"
    user: "70:70"
    shm_size: 256m
    networks: [store]
    volumes:
      - db:/var/lib/postgresql/data
      - db-secrets:/secrets:ro
      - ./timescaledb/wetwell.sql:/docker-entrypoint-initdb.d/100_wetwell.sql:ro,z
    healthcheck:
      # Over TCP, which stays shut until the first start has made the database.
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=wetwell, --dbname=wetwell]
      interval: 5s
      timeout: 5s
      start_period: 5m

  broker:
    <<: *daemon
    image: eclipse-mosquitto:2.0.22
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    environment:
      XDG_CONFIG_HOME: /mosquitto/secrets # where mosquitto_sub finds its login
    user: "1883:1883"
    read_only: true
    ulimits:
      nofile: 65536 # one for each station
    ports: ["${MQTT_LISTEN:-127.0.0.1:1883}:1883"]
    volumes:
      - broker:/mosquitto/data
      - broker-secrets:/mosquitto/secrets:ro
      - ./mosquitto:/mosquitto/config:ro,z
    healthcheck:
      test: [CMD, mosquitto_sub, -h, 127.0.0.1, -p, "1883", -t, $$SYS/broker/version, -C, "1", -W, "10"]
      interval: 30s
      timeout: 15s
      start_period: 2m

  ingest:
    <<: *wetwell
    command: [serve, --only=ingest, --worker-id=ingest]
    environment:
      <<: *serve
      WETWELL_BROKER: mqtt://broker:1883
      WETWELL_BROKER_USERNAME: wetwell
      WETWELL_BROKER_PASSWORD_FILE: /secrets/broker-password
      WETWELL_SPARKPLUG_HOST_ID: ${SPARKPLUG_HOST_ID-}
    depends_on:
      db: {condition: service_healthy}
      broker: {condition: service_started}

  twin:
    <<: *wetwell
    command: [serve, --only=twin, --worker-id=twin]
    environment:
      <<: *serve
      WETWELL_KEEP_READINGS_DAYS: ${KEEP_READINGS_DAYS-730}

  api:
    <<: *wetwell
    command: [serve, --only=api, --worker-id=api]
    environment:
      <<: *serve
      WETWELL_TOKEN_ADMIN_FILE: /secrets/admin-token
    ports: ["${API_LISTEN:-127.0.0.1:8000}:8000"]

  # It does not wait for the API: one of its alerts says that wetwell is down.
  grafana:
    <<: *daemon
    image: grafana/grafana:13.2.4
    # The image reads only variables named GF_* from files.
    entrypoint:
      - sh
      - -ec
      - WETWELL_VIEWER_TOKEN=$$(cat /secrets/viewer-token); export WETWELL_VIEWER_TOKEN; exec /run.sh
    environment:
      WETWELL_API_URL: http://api:8000
      GF_SERVER_ROOT_URL: ${GRAFANA_URL:-http://localhost:3000}
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/admin-password
      GF_SECURITY_SECRET_KEY__FILE: /secrets/secret-key
      GF_PLUGINS_PREINSTALL_SYNC: ${GRAFANA_PLUGIN:-yesoreyeram-infinity-datasource@3.11.1}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/wetwell/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    user: "472:0"
    ports: ["${GRAFANA_LISTEN:-127.0.0.1:3000}:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - grafana-secrets:/secrets:ro
      - ./grafana/provisioning:/etc/grafana/provisioning:ro,z
      - ../dashboards/json:/etc/grafana/dashboards/wetwell:ro,z
    healthcheck:
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      timeout: 10s
      start_period: 5m

  # SIMULATED stations. They have logins only under demo.env, which keeps them apart from real data.
  demo:
    <<: *wetwell
    profiles: [demo]
    command: [feed-demo, --broker=mqtt://broker:1883, --logins=/logins, --state=/var/lib/wetwell]
    environment: *store
    volumes:
      - wetwell-secrets:/secrets:ro
      - demo-secrets:/logins:ro
      - demo:/var/lib/wetwell
    depends_on:
      ingest: {condition: service_healthy}
    healthcheck:
      test: [CMD-SHELL, "find /var/lib/wetwell -name publishing -mmin -1 | grep -q ."]
      interval: 15s
      timeout: 5s
      start_period: 10m

networks:
  default: {}
  store: {internal: true}

volumes:
  db: {}
  broker: {}
  grafana: {}
  demo: {}
  db-secrets: {}
  broker-secrets: {}
  wetwell-secrets: {}
  grafana-secrets: {}
  proxy-secrets: {}
  demo-secrets: {}
