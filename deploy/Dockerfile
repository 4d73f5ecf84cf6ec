# From the root of the checkout: docker build -f deploy/Dockerfile --target silo|gateway|topics .

FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish src/Silo -c Release -o out/silo
RUN dotnet publish src/Gateway -c Release -o out/gateway
RUN dotnet publish src/Cli -c Release -o out/topics

# Topic names need ICU, which the Alpine and chiseled images leave out.
FROM mcr.microsoft.com/dotnet/aspnet:10.0 AS runtime
COPY deploy/healthcheck /usr/local/bin/healthcheck
RUN install -d -o $APP_UID -g $APP_UID /data
USER $APP_UID
WORKDIR /app
HEALTHCHECK --interval=5s --timeout=3s --start-period=60s CMD ["bash", "/usr/local/bin/healthcheck"]

FROM runtime AS silo
COPY --from=build /source/out/silo .
ENV PORT=8081
EXPOSE 8081 11111 30000
ENTRYPOINT ["dotnet", "Topics.Silo.dll"]

FROM runtime AS gateway
COPY --from=build /source/out/gateway .
ENV PORT=8080
EXPOSE 8080
ENTRYPOINT ["dotnet", "Topics.Gateway.dll"]

# The whole hub in one process, and the command line.
FROM runtime AS topics
COPY --from=build /source/out/topics .
ENV PORT=8080
ENV Topics__DataDirectory=/data
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["dotnet", "topics.dll"]
CMD ["serve"]
