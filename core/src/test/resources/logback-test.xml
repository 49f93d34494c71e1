<configuration>
  <appender name="console" class="ch.qos.logback.core.ConsoleAppender">
    <encoder>
      <pattern>%-5level %logger{0}: %message%n</pattern>
    </encoder>
  </appender>
  <!-- The tests cause faults on purpose. -Dz4.log=INFO shows what the peers say about them. -->
  <root level="${z4.log:-OFF}">
    <appender-ref ref="console"/>
  </root>
</configuration>
