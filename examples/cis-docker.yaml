# The items of the CIS Docker Benchmark that an image can show. The numbers are those of its section 4.
# Not covered: 4.4 (patches), 4.11 (verified packages) and 4.12 (signatures). A digest is the nearest to 4.5.
version: 1
mode: enforce
inspect: layers
checks:
  # 4.1: a user other than root
  user: {}
  # 4.2 and 4.5: known images, named by their content. Put your registry here.
  registry:
    allow: ["registry.example.com/*"]
    requireDigest: true
  # 4.3: no needless packages. Add your own.
  packages:
    deny: [openssh-server, telnet, telnetd]
  # 4.6: a health check
  healthcheck: {}
  instructions:
    rules:
      # 4.7
      - name: update-alone
        instruction: RUN
        matches: '^(apt-get|apt|apk|yum|dnf)( -\S+)* update( -\S+)*$'
        fix: update and install in one RUN
      # 4.9. Base images are made with ADD, so only a real Dockerfile is held to it.
      - { name: add, instruction: ADD, exists: true, dockerfileOnly: true, fix: use COPY }
  # 4.8: no setuid or setgid programs
  files:
    allowSetuid: false
    allowSetgid: false
  # 4.10: no secrets
  secrets: {}
  # From section 5: no SSH server, and no privileged port but the web's
  ports:
    allow: [80, 443, 1024-65535]
