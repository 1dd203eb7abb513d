<?xml version="1.0" encoding="UTF-8"?>
<model>
  <assignment name="Orders">
    <constraintdefinitions>
      <constraint id="1">
        <condition/>
        <name>init</name>
        <constraintparameters>
          <parameter templateparameter="1"><branches><branch name="Create order"/></branches></parameter>
        </constraintparameters>
      </constraint>
      <constraint id="2">
        <name>at most one</name>
        <constraintparameters>
          <parameter templateparameter="1"><branches><branch name="Pay"/></branches></parameter>
        </constraintparameters>
      </constraint>
      <constraint id="3">
        <name>precedence</name>
        <template><name>precedence</name><text>not what the name says</text></template>
        <constraintparameters>
          <parameter templateparameter="2"><branches><branch name="Send invoice"/></branches></parameter>
          <parameter templateparameter="1"><branches><branch name="Prüfung"/></branches></parameter>
        </constraintparameters>
      </constraint>
      <constraint id="4">
        <name>response</name>
        <constraintparameters>
          <parameter templateparameter="1"><branches><branch name="Send invoice"/></branches></parameter>
          <parameter templateparameter="2">
            <branches><branch name="Pay"/><branch name="R&amp;D's call"/></branches>
          </parameter>
        </constraintparameters>
      </constraint>
    </constraintdefinitions>
  </assignment>
</model>
