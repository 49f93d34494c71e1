<configuration>
  <appender name="stderr" class="ch.qos.logback.core.ConsoleAppender">
    <target>System.err</target>
    <encoder>
      <!-- Control characters are replaced, so that text from users cannot pass for a log line. -->
      <pattern>%d{"yyyy-MM-dd'T'HH:mm:ss.SSS'Z'",UTC} %-5level %replace(%msg){'\p{Cc}', '?'}%n</pattern>
    </encoder>
  </appender>
  <logger name="io.z4" level="INFO"/>
  <logger name="org.jgroups" level="ERROR"/>
  <root level="WARN">
    <appender-ref ref="stderr"/>
  </root>
</configuration>
